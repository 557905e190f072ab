"""A default takes a firm's recoveries away, and its retraction gives them back."""

from tests.market import market

WHY = ("--reason", "Loaded by mistake")
CRISIS = "name,start,end\nOld,2018-08-01,2018-08-31\n"


def test_a_default_long_after_a_crisis_ends_the_recovery_until_it_is_retracted(bank):
    def recovered():
        firms = (
            bank.view("crisis_comparison").query("crisis == 'Old'").dropna(subset="recovered_on")
        )
        total = bank.view("crisis_summary").query("crisis == 'Old' and sector == 'All'")
        assert total["recovered"].item() == len(firms)
        return firms.set_index("firm_id")["recovered_on"].to_dict()

    bank.configure("[models.default]\nmin_returns = 20")
    bank.run(**market(), crises=CRISIS)
    before = recovered()
    bank.run(defaults="firm_id,date,kind\nCALM,2019-09-25,rescue\n")
    assert set(before) - set(recovered()) == {"CALM"}
    bank.kmv("retract", "defaults", "--firm", "CALM", "--date", "2019-09-25", *WHY)
    bank.run()
    assert recovered() == before
