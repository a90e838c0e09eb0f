"""Notes survive the tables that store them, and reach the captions that they apply to."""

import pandas as pd

from epiflow.figures.captions import caption_notes, note_sentences
from epiflow.scenario import notes
from epiflow.study.figures import FigureLayout
from epiflow.study.plots import Plot

ALL_NOTES = [text for name, text in vars(notes).items() if name.isupper() and isinstance(text, str)]
ALL_NOTES += notes.DISAGREEMENTS.values()


def test_every_note_survives_a_cell():
    assert len(ALL_NOTES) > 15 and notes.split(notes.join(ALL_NOTES)) == ALL_NOTES


def test_a_caption_has_the_notes_on_its_measure_and_says_where_they_apply():
    summary = pd.DataFrame(
        {
            "rate": [1.0, 1.5, 2.0],
            "note": [notes.NO_CROSSING, notes.join([notes.NO_CROSSING, notes.CENSORED_RUNS]), None],
            "theory_note": ["the size did not converge"] * 3,
        }
    )
    layout = FigureLayout([], {"rate": "Infection rate"}, ["rate"])
    assert note_sentences(summary, layout, ["threshold"]) == [
        "At 2 of 3 points (infection rate 1 to 1.5): the search found no threshold.",
        "The size did not converge.",
    ]
    assert len(note_sentences(summary, layout)) == 3


def test_a_comparison_curve_is_not_captioned_with_the_notes_of_the_best_prediction():
    cells = {"note": [notes.ONE_GRAPH], "theory_note": [notes.FINITE_START]}

    def captions(measure):
        return caption_notes(pd.DataFrame(cells), FigureLayout([], {}, []), Plot(measure=measure))

    assert len(captions("theory_final_size")) == 2
    assert captions("theory_final_size_vanishing_start") == [notes.sentence(notes.ONE_GRAPH)]
