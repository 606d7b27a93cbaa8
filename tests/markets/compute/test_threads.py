import pytest

from markets.compute.threads import share_work


@pytest.mark.parametrize("count", [0, 1, 500])
def test_shared_work_comes_back_in_order(count):
    assert share_work(str, range(count)) == [str(number) for number in range(count)]


def test_a_workers_error_reaches_the_caller():
    with pytest.raises(IndexError):
        share_work([1, 2, 3].__getitem__, range(50))
