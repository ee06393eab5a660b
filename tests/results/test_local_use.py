import numpy as np
import pandas as pd
import pytest

from evsched_mpi.model.schedule import TARIFF, VISIT, LocalDrivers
from evsched_mpi.results.load import Supplies
from evsched_mpi.results.local_use import _add_up, _sort_out


@pytest.mark.parametrize("seed", range(3))
def test_local_drivers_totals_equal_grouping_a_table(seed):
    random, until_s = np.random.default_rng(seed), np.array([500.0, 700, 900])
    table = pd.DataFrame(
        {
            "arrive_s": np.sort(100.0 * random.integers(11, size=300)),
            "charge_s": random.integers(600, 3000, 300).astype("f4"),
            "site": random.integers(3, size=300, dtype=np.int32),
            "bank": random.integers(4, size=300),
            "wait_s": random.choice([0, 0, 30, np.inf], 300),
        }
    )
    columns = (table[name].to_numpy(copy=True) for name in LocalDrivers._fields[:3])
    visits = np.array(list(zip(table.bank, table.wait_s, strict=True)), VISIT)
    uses, waited, turned_away = _sort_out(
        LocalDrivers(*columns, *LocalDrivers.nobody()[3:]), visits, until_s
    )
    power_kw = (10 * uses.bank).astype("f4")
    tariffs = np.zeros(2, TARIFF)
    tariffs["usd_per_kwh"][1] = 3600
    sums = _add_up(Supplies(*uses, power_kw), waited, np.array([1, 0, 1, 0], np.int32), tariffs)

    table = table[table.arrive_s < until_s[table.site]]
    served = table[table.wait_s < np.inf]
    assert turned_away.tolist() == np.isinf(table.wait_s).groupby(table.site).sum().tolist()
    assert uses.start_s.tolist() == (served.arrive_s + served.wait_s).tolist()
    served = served.assign(one=1, waited=served.wait_s > 0, kj=10 * served.bank * served.charge_s)
    served["usd"] = served.kj * (served.bank % 2 == 0)
    expected = served.groupby("bank")[["one", "waited", "kj", "charge_s", "usd"]].sum()
    assert sums.tolist() == expected.to_numpy().tolist()
