from busband.formats.routes import cheapest_routes

# a-b-d costs 1 + 1 + 5, a-c-d costs 1 + 2 + 1, and e lies 10 beyond d.
ONWARD = {"a": {"b": 1, "c": 2}, "b": {"d": 5, "a": 0}, "c": {"d": 1}, "d": {"e": 10}, "e": {}}


def routes(starts, ends):
    return cheapest_routes(starts, lambda link: ONWARD[link].items(), lambda link: link in ends)


def test_each_end_gets_its_cheapest_route_and_the_cheapest_comes_first():
    found = list(routes([("a", 1)], "edb"))
    assert found == [("a", "b"), ("a", "c", "d"), ("a", "c", "d", "e")]


def test_a_first_link_costs_too_and_may_be_the_end():
    assert next(routes([("a", 1), ("d", 3.5)], "d")) == ("d",)
    assert next(routes([("a", 1), ("d", 4.5)], "d")) == ("a", "c", "d")


def test_an_end_out_of_reach_has_no_route():
    assert list(routes([("c", 0)], "ab")) == []


def test_an_endless_network_is_searched_only_as_far_as_asked():
    found = cheapest_routes([(0, 0)], lambda n: [(n + 1, 1), (n + 3, 2)], lambda n: n == 6)
    assert next(found) == (0, 3, 6)
