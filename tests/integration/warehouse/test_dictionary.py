from tests.paths import DOCS


def test_the_data_dictionary_is_current(bank):
    page = DOCS / "dictionary.md"
    assert page.read_text() == bank.kmv("db", "dictionary").out, f"kmv db dictionary > {page}"
