"""Who has a mail of the outbox, and who still lacks it. Callers hold the mail's row lock."""

from kmv_etl.warehouse.database import Transaction, execute


def follow(tx: Transaction, mail_id: int, listed: list[str]) -> None:
    """Address the mail to `listed`. Whoever has left that list no longer waits for it."""
    execute(
        tx,
        """DELETE FROM kmv.outbox_recipient
           WHERE mail_id = :id AND state IN ('waiting', 'refused') AND NOT stand_in
             AND address <> ALL(:listed);
           INSERT INTO kmv.outbox_recipient (mail_id, address) SELECT :id, unnest(:listed)
           ON CONFLICT DO NOTHING""",
        id=mail_id,
        listed=listed,
    )


def states(tx: Transaction, mail_id: int) -> dict[str, str]:
    query = "SELECT address, state FROM kmv.outbox_recipient WHERE mail_id = :id ORDER BY address"
    return {row.address: row.state for row in execute(tx, query, id=mail_id)}


def record(tx: Transaction, mail_id: int, to: list[str], state: str, error: str | None) -> None:
    query = """UPDATE kmv.outbox_recipient
               SET state = :state, error = :error, changed_at = clock_timestamp()
               WHERE mail_id = :id AND address = ANY(CAST(:to AS text[]))"""
    execute(tx, query, id=mail_id, to=to, state=state, error=error)


def decide(tx: Transaction, address: str, state: str, by: str) -> list[int]:
    """Give a new state to all the mail that an address lacks. Locks that mail, and returns it."""
    lacks = "address = :address AND state IN ('waiting', 'refused')"
    lock = f"""SELECT FROM kmv.outbox
               WHERE mail_id IN (SELECT mail_id FROM kmv.outbox_recipient WHERE {lacks})
               ORDER BY mail_id FOR UPDATE"""
    execute(tx, lock, address=address)
    query = f"""UPDATE kmv.outbox_recipient
                SET state = :state, error = CASE WHEN :state <> 'waiting' THEN error END,
                    changed_at = now(), decided_by = :by
                WHERE {lacks} RETURNING mail_id"""
    return list(execute(tx, query, address=address, state=state, by=by).scalars())


def add_stand_ins(tx: Transaction, mail_id: int, to: list[str], by: str) -> None:
    """One who has the mail already does not get it again."""
    query = """INSERT INTO kmv.outbox_recipient AS r (mail_id, address, decided_by, stand_in)
               SELECT :id, unnest(:to), :by, true
               ON CONFLICT (mail_id, address) DO UPDATE
               SET state = 'waiting', error = NULL, changed_at = now(), decided_by = :by,
                   stand_in = true
               WHERE r.state <> 'sent'"""
    execute(tx, query, id=mail_id, to=to, by=by)
