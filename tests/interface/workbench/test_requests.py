"""The checks and conversions that need no service."""

import shlex

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

import fleetcover
from fleetcover import InputError
from fleetcover.cli import app
from fleetcover.common.model.options import SolveOptions
from fleetcover.producer.importer.options import FLAGS
from fleetcover.service.workbench.fields import IMPORT_FORM, with_links
from fleetcover.workbench.commands import _flags
from fleetcover.workbench.uploads import checked_file_name


@given(st.text(max_size=8) | st.text("./\\-a\0", max_size=4))
def test_a_name_that_is_taken_stays_in_its_folder(tmp_path_factory, name):
    folder = tmp_path_factory.getbasetemp()
    try:
        path = (folder / checked_file_name(name)).resolve()
    except InputError:
        return
    assert path.parent == folder.resolve() and not path.name.startswith(".")


@given(st.lists(st.text("-=' \"$a\n", min_size=1, max_size=4), max_size=3), st.floats(0, 1e15))
def test_the_command_line_reads_back_the_values_in_a_command(ids, budget):
    line = shlex.join(_flags({"include": ids, "budget": budget}, SolveOptions))
    solve = typer.main.get_command(app).commands["solve"]
    read = solve.make_context("solve", ["scenario", *shlex.split(line)]).params
    assert (list(read["include"] or ()), read["budget"]) == (ids, budget)


def test_every_option_of_an_import_has_a_field_or_is_a_file():
    assert IMPORT_FORM.names == {name for name, flag in FLAGS.items() if not flag.file} - {"name"}


def test_a_message_links_its_flags_and_stays_text():
    assert with_links("<b> see --max-gap, not --like or a--h3", IMPORT_FORM) == (
        '&lt;b&gt; see <a href="#option-max_gap"><code>--max-gap</code></a>, not --like or a--h3'
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tiles": "https://a.example/{z}/{x}.png"}, "tiles: .* give an address such as"),
        ({"tiles": "https://a.example; script-src */{z}/{x}/{y}"}, "tiles: "),
        ({"tiles_credit": "Ours"}, "no use without --tiles"),
        ({"project_memory": "10MB"}, "400MB or more"),
    ],
)
def test_serve_refuses_bad_options_for_the_workbench(options, words):
    with pytest.raises(InputError, match=words):
        fleetcover.serve(**options)
