"""The Python functions of the second release, commit 1574378, can still be called as they were."""

import inspect

import pytest

import tripline

# Each function's positional parameters with their defaults, and then its keywords with theirs.
REQUIRED = inspect.Parameter.empty
RELEASED = {
    "price": ({"source": REQUIRED}, {"market": None, "set": None, "method": None, "tol": None, "greeks": False, "today": None}),
    "solve": ({"source": REQUIRED, "term": "vol"}, {"target": None, "between": None}),
    "explain": ({"source": REQUIRED}, {}),
    "validate": ({"source": REQUIRED, "formula": None}, {"accuracy": 0}),
    "search": ({"source": REQUIRED, "formula": REQUIRED, "ranges": REQUIRED}, {"accuracy": 0, "bound": None, "samples": 1000, "seed": 0}),
    "plot": ({"source": REQUIRED, "kind": "value"}, {}),
    "report": ({"source": REQUIRED}, {}),
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_function_keeps_its_parameters(name):
    positional, keywords = RELEASED[name]
    signature = inspect.signature(getattr(tripline, name))
    assert name in tripline.__all__
    assert list(signature.parameters)[: len(positional)] == list(positional)
    assert {key: signature.parameters[key].default for key in positional | keywords} == positional | keywords
    signature.bind(*positional, **keywords, steps=200)  # any other keyword is a flag
    signature.bind(**{key: None for key, default in positional.items() if default is REQUIRED})


def test_the_released_classes_remain(tmp_path):
    assert issubclass(tripline.Error, Exception) and issubclass(tripline.Notice, Warning)
    for result, name in (tripline.Picture(svg="text"), "a.svg"), (tripline.Report(html="text"), "a.html"):
        result.save(tmp_path / name)
        assert (tmp_path / name).read_text() == "text"
