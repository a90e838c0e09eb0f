import pandas as pd

from epiflow import notes
from epiflow.figures.captions import remarks
from epiflow.study.figures import Layout

EVERY = [text for name, text in vars(notes).items() if name.isupper() and isinstance(text, str)]


def test_every_note_survives_a_cell():
    assert len(EVERY) > 15 and notes.split(notes.join(EVERY)) == EVERY


def test_a_caption_has_the_notes_on_its_measure_and_says_where_they_apply():
    summary = pd.DataFrame(
        {
            "rate": [1.0, 1.5, 2.0],
            "note": [notes.NO_CROSSING, notes.join([notes.NO_CROSSING, notes.CUT_OFF]), None],
            "theory_note": ["the size did not converge"] * 3,
        }
    )
    layout = Layout([], {"rate": "Infection rate"}, ["rate"])
    assert remarks(summary, layout, ["threshold"]) == [
        "At 2 of 3 points (infection rate 1 to 1.5): the search found no threshold.",
        "The size did not converge.",
    ]
    assert len(remarks(summary, layout)) == 3
