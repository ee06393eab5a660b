import ast

from evsched_mpi.sources.roads.geograph import parse_geograph
from evsched_mpi.support.files import package_file


def test_the_fast_parser_agrees_with_pythons_own():
    module = package_file("scgraph", "scgraph/geographs/us_freeway.py")
    literals = {
        statement.targets[0].id: ast.literal_eval(statement.value)
        for statement in ast.parse(module).body
        if isinstance(statement, ast.Assign) and isinstance(statement.value, ast.List)
    }
    nodes, links = parse_geograph(module)
    assert nodes[["latitude", "longitude"]].to_numpy().tolist() == literals["nodes"]
    assert list(links.itertuples(index=False)) == [
        (start, end, km * 1000)
        for start, neighbours in enumerate(literals["graph"])
        for end, km in neighbours.items()
        if start < end
    ]
