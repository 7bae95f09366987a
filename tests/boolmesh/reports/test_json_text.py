import json

import numpy as np
import pytest

from boolmesh.reports import json_text


def test_numpy_values_are_taken_as_pythons():
    values = {"flag": np.float64(1) > 0, "rows": [(np.int64(3), np.float32(0.5))], "a": np.ones(1)}
    assert json_text.dumps(values) == '{"flag": true, "rows": [[3, 0.5]], "a": [1.0]}'


def test_what_json_has_no_number_for_is_null():
    assert json_text.dumps([float("nan"), {"x": -np.inf}, np.float32("inf")]) == (
        '[null, {"x": null}, null]'
    )


def test_plain_values_are_spelled_as_by_the_standard_library():
    value = {"größe": [2**9000, 0.1, True, None, "\x1b\udc80"]}
    assert json_text.dumps(value) == json.dumps(value)


def test_anything_else_is_our_own_fault():
    with pytest.raises(TypeError, match="set"):
        json_text.dumps({"x": {1}})
