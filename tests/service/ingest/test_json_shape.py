import json
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from striation.service.ingest import json_shape

TEXTS = st.text('[]{}:,"\\aé', max_size=6)
VALUES = st.recursive(
    st.none() | st.integers() | TEXTS,
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(TEXTS, inner, max_size=5),
    max_leaves=30,
)


def containers_in(value, depth=1):
    if isinstance(value, list | dict):
        yield depth, value
        for each in value.values() if isinstance(value, dict) else value:
            yield from containers_in(each, depth + 1)


@settings(max_examples=200)
@given(VALUES, st.integers(1, 40), st.sampled_from([None, 1]))
def test_the_shape_is_that_of_the_parsed_value_wherever_the_chunks_end(value, chunk_bytes, indent):
    with mock.patch.object(json_shape, "CHUNK_BYTES", chunk_bytes):
        shape = json_shape.shape_of(json.dumps(value, indent=indent, ensure_ascii=False).encode())
    found = list(containers_in(value))
    assert shape.depth == max((depth for depth, _ in found), default=0)
    assert shape.fields == max((len(each) for _, each in found if isinstance(each, dict)), default=0)
    assert shape.items == (max(len(value), 1) if isinstance(value, list) else 0)
    assert shape.containers == len(found)
    assert shape.values == sum(max(len(each), 1) for _, each in found)
