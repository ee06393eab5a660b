from collections import Counter

import numpy as np

from evsched_mpi.sources.stations.ports import Cables, port_groups


def dealt_by_hand(n_ports, cables):
    """Each port's (connectors, top power), from cables of (bit, count, kW)."""
    cables = [[bit, min(count, n_ports), kw] for bit, count, kw in cables]
    cables.sort(key=lambda cable: (-cable[2], cable[0]))
    max(cables, key=lambda cable: cable[1])[1] += max(n_ports - sum(c[1] for c in cables), 0)
    ports = [[] for _ in range(n_ports)]
    deck = [(bit, kw) for bit, count, kw in cables for _ in range(count)]
    for turn, card in enumerate(deck):
        ports[turn % n_ports].append(card)
    return Counter((sum(bit for bit, _ in port), max(kw for _, kw in port)) for port in ports)


def test_groups_equal_dealing_the_cables_one_by_one():
    random = np.random.default_rng(1)
    n_ports, bits = random.integers(1, 8, 300), np.tile(np.array([1, 2, 4], np.uint8), (300, 1))
    count, kw = random.integers(6, size=(300, 3)), random.choice([50.0, 150, 350], (300, 3))
    groups = port_groups(n_ports * 1.0, Cables(bits, count * 1.0, kw), wanted=0)
    for charger, own in groups.groupby("charger"):
        found = own.groupby(["connectors", "rated_kw"])["plugs"].sum().to_dict()
        cables = zip(bits[charger].tolist(), count[charger], kw[charger], strict=True)
        assert found == dealt_by_hand(n_ports[charger], cables)
    assert (groups["charger"].nunique(), len(groups) > 500) == (300, True)
