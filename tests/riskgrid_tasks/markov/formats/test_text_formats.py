import gzip
import lzma
import random

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from riskgrid.errors import InputError
from riskgrid_tasks.markov.parameters import ChainParameters
from tests.riskgrid_tasks.markov import chain_samples as samples
from tests.riskgrid_tasks.markov.chain_samples import DRN, LABELS, RATES, TEXTS, listed_labels, load, write

SAVED_AS = {
    "plain": str.encode,
    "no last line end": lambda text: text.rstrip().encode("utf-8-sig"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "windows": lambda text: text.replace("\n", " \r\n").encode("utf-16"),
}
DISCRETE_DRN = "@type: DTMC\n@nr_states\n2\n@model\nstate 0\naction 0\n0 : {}\n1 : {}\nstate 1\naction 0\n1 : 1"
BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("name", TEXTS)
def test_every_format_gives_the_same_chain(tmp_path, name, saved_as):
    write(tmp_path, name.split(".")[0] + ".lab", samples.STORM_LAB if name == "storm.tra" else samples.PRISM_LAB)
    chain = load(tmp_path, name, SAVED_AS[saved_as](TEXTS[name]))
    assert chain.continuous
    assert np.array_equal(chain.lower.toarray(), RATES)
    assert listed_labels(chain) == LABELS


@pytest.mark.parametrize("name", TEXTS)
def test_a_file_cut_anywhere_is_refused_or_still_holds_the_whole_matrix(tmp_path, name):
    text = TEXTS[name]
    for length in range(len(text)):
        try:
            chain = load(tmp_path, f"{length}{name}", text[:length])
        except InputError:
            continue
        # Rates have no sum to meet, and Storm's explicit files no counts, so these cuts leave a valid file.
        in_last_number = name != "units.drn" and name != "units.mtx" and text[:length].endswith(("2 1 1", "2 1 12"))
        if not (in_last_number or (name == "storm.tra" and length < text.index("2 1 12.5"))):
            assert np.array_equal(chain.lower.toarray(), RATES), text[:length]


@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_file_raises_nothing_but_an_input_error_that_names_it(tmp_path, name):
    generator = random.Random(2)
    pieces = [*'0179 \n:,.-/[]!#@"$e²', "", "9" * 30, "1e999", "state", "nan"]
    messages = []
    for trial in range(200):
        text = list(TEXTS[name])
        for _ in range(2):
            text[generator.randrange(len(text))] = generator.choice(pieces)
        try:
            load(tmp_path, f"{trial}{name}", "".join(text))
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 100
    assert all(name in message for message in messages)


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize("symmetric", [False, True])
def test_what_scipy_writes_as_matrix_market_is_read_back(tmp_path, form, symmetric):
    rates = np.random.default_rng(3).random((5, 5)) * (1 - np.eye(5))
    rates += symmetric * rates.T
    scipy.io.mmwrite(tmp_path / "a.mtx", form(rates), symmetry="symmetric" if symmetric else "general")
    chain = ChainParameters(matrix=tmp_path / "a.mtx", clock="continuous").load()
    assert np.allclose(chain.lower.toarray(), rates, rtol=1e-15, atol=0)


def test_a_pair_repeated_under_two_actions_is_added(tmp_path):
    chain = load(tmp_path, "a.tra", "2 3\n0 1 1 a\n0 1 2 b\n0 0 5\n- 1 -\n", clock="continuous")
    assert chain.lower.toarray().tolist() == [[0, 3], [0, 0]]
    assert chain.initial_state(None) == 1


@pytest.mark.parametrize(
    "text",
    [
        "# Transitions (IDTMC)\n2 2\n0 0 [0.5,0.75]\n0 1 [1/4,1/2] fail",
        "2 2\n0 [0.5,0.75]:0 [0.25,0.5]:1\n",
        "dtmc\n0 0 [0.5, 0.75]\n0 1 [0.25, 0.5]\n1 1 1\n",
        DISCRETE_DRN.format("[1/2, 3/4]", "[0.25, 0.5]") + "\n",
        DISCRETE_DRN.format("[0.5,0.75]", "$0").replace("@model", "@placeholders\n$0 : [0.25, 0.5]\n@model"),
    ],
)
def test_every_format_gives_the_same_intervals(tmp_path, text):
    chain = load(tmp_path, "chain", text)
    assert (chain.lower[0, 1], chain.upper[0, 1], chain.slack.tolist()) == (0.25, 0.5, [0.25, 0])


def test_ten_digit_rounding_of_a_self_loop_does_not_narrow_the_exits(tmp_path):
    text = DISCRETE_DRN.format("[0.9999999998, 0.9999999999]", "[1e-10, 2.4e-10]") + "\n"
    assert load(tmp_path, "a.drn", text).slack[0] == pytest.approx(1.4e-10, rel=1e-14, abs=0)


def test_exit_rates_rounded_to_six_digits_are_accepted(tmp_path):
    text = DRN.replace("!12.75", "!12.5003").replace("1/4", "0.00025")
    assert load(tmp_path, "a.drn", text).lower[1, 2] == 0.00025


def test_a_drn_label_may_hold_spaces_and_a_reward_intervals(tmp_path):
    chain = load(tmp_path, "a.drn", DRN.replace("down [40, 1]", '[[1, 2], [3, 4]] "all down"'))
    assert listed_labels(chain) == {"init": [0], "all down": [2]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("2 2 3\n0 0 1 1\n", "line 1: this is an MDP"),
        ("# Transitions (MDP)\n2 2 3\n", "MDP"),
        ("mdp\n0 0 1 1\n", "MDP"),
        (DRN.replace("CTMC", "Markov Automaton"), "not a Markov chain"),
        (DRN.replace("\t\t2 :", "action 1\n2 :"), "state 1 has several actions"),
        (DRN.replace("@parameters\n", "@parameters\np"), "parametric"),
        (DRN.replace("!12.75", "!14.75"), r"line 13: state 1 has the exit rate 14\.75"),
        (DRN.replace("\n3\n", "\n900000000000\n"), "declares 900000000000 states"),
        ("2 1\n0 1 1-p\n", "line 2.*parametric"),
        ("2 1\n0 1 NaN\n", "line 2.*finite"),
        ("2 1\n0 1 1/0\n", "line 2.*not a number"),
        ("2 1\n0 1 1e-400\n", "beyond the range"),
        ("2 1\n0 1 0,5\n", "not a number"),
        ("2 2\n0 1 1\n1 1 -1\n", "line 3.*negative"),
        ("2 1\n0 2 1\n", "line 2: there is no state 2"),
        ("2 1\n0 1 [0.9,0.8]\n", "line 2.*above the upper bound"),
        ("2 1\n0 1 [0.5,0.8]\n", r"line 2.*upper bounds that sum to 0\.8"),
        ("2 2\n0 1 1\n1 0 0.5\n", r"line 3: the row of state 1 sums to 0\.5"),
        ("2 2\n0 1 1\n", "declares 2 transitions but 1 follow.*cut off"),
        ("2 1\n0 1 1\n1 0 1\n", "declares 1 transitions but 2 follow"),
        ("# Transitions (CTMC)\n2 1\n0 1 2.", "line 3.*ends in a point.*cut off"),
        ("# Transitions (CTMC)\n2 1\n0 1 2.5e-", "line 3.*not a number"),
        ("2 2\n0 0 0.99999999975\n0 1 0.0000000002", "line 3.*sum is off.*cut off"),
        ("2 2\n0 0 0.999999999998\n0 1 0.000", "line 3.*cut off"),
        ("20 1\n0 1:", "line 2.*not a state"),
        ("dtmc\n0 1 1\n", "cut off"),
        ("900000000000 1\n0 1 1\n", "claims 900000000000 states"),
        ("dtmc\n900000000000 0 1\n", "claims 900000000001 states"),
        (BANNER + "900000000000 900000000000 1\n1 1 1\n", "claims 900000000000 states"),
        (BANNER + "2 3 1\n1 1 1\n", "square"),
        (BANNER + "2 2 1\n0 1 1\n", "line 3.*from 1 to 2"),
        (BANNER + "2 2 2\n1 1 2\n1 2 -1\n", "line 4.*negative"),
        (BANNER.replace("real", "pattern") + "1 1 1\n1 1\n", "pattern"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"^chain: .*{message}"):
        load(tmp_path, "chain", text)


def test_a_file_of_bounds_needs_no_last_line_end(tmp_path):
    chain = ChainParameters(lower=write(tmp_path, "a.mtx", BANNER + "2 2 2\n2 2 1\n1 2 0.12")).load()
    assert chain.lower[0, 1] == 0.12


def test_a_tiny_last_probability_needs_no_last_line_end(tmp_path):
    assert load(tmp_path, "a.tra", "2 2\n0 0 0.999999999998\n0 1 2e-12").lower[0, 1] == 2e-12


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize(("name", "labels"), [("entries", samples.PRISM_LAB), ("storm", samples.STORM_LAB)])
def test_labels_are_the_same_however_they_are_saved(tmp_path, name, labels, saved_as):
    write(tmp_path, "é a.lab", SAVED_AS[saved_as](labels))
    assert listed_labels(load(tmp_path, "é a.tra", TEXTS[f"{name}.tra"])) == LABELS


@pytest.mark.parametrize(("name", "labels"), [("entries", samples.PRISM_LAB), ("storm", samples.STORM_LAB)])
def test_cut_or_altered_labels_raise_nothing_but_an_input_error_that_names_them(tmp_path, name, labels):
    generator = random.Random(5)
    texts = [labels[:length] for length in range(len(labels))]
    texts += [text + generator.choice('019 \n:="#²-') + labels[len(text) + 1 :] for text in texts]
    messages = []
    for trial, text in enumerate(texts):
        write(tmp_path, f"{trial}.lab", text)
        try:
            load(tmp_path, f"{trial}.tra", TEXTS[f"{name}.tra"])
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 40
    assert all(".lab" in message for message in messages)
