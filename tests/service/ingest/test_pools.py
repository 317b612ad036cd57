from hypothesis import given, settings
from hypothesis import strategies as st

from striation.service.ingest.pools import Pool

CAPACITY, USERS = 10, range(5)


@settings(max_examples=200)
@given(st.lists(st.tuples(st.sampled_from(USERS), st.integers(0, CAPACITY + 2)), max_size=40))
def test_a_pool_is_overdrawn_by_a_lone_holder_only_and_serves_all_who_wait_in_order(steps):
    pool, waiting = Pool(CAPACITY), []

    def granted(who, amount):
        assert (waiting.pop(0), pool.holds(who)) == (who, amount)

    for who, amount in steps:
        if not amount:
            waiting[:] = [each for each in waiting if each != who]
            pool.leave(who)
        elif who not in waiting and not pool.take(who, amount):
            waiting.append(who)
            pool.queue(who, amount, lambda who=who, amount=amount: granted(who, amount))
        held = [pool.holds(each) for each in USERS if pool.holds(each)]
        assert pool.used == sum(held)
        assert pool.used <= CAPACITY or len(held) == 1
        assert held or not waiting
    while waiting:
        pool.leave(next(filter(pool.holds, USERS)))
