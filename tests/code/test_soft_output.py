import convolutional
import numpy as np
import pytest
from gnuradio import blocks, fec, zrm
from gnuradio.zrm._simulation.words import random_trial
from helpers import all_messages, noise, run_chain, source_of
from scipy.special import expit, logsumexp, softmax


def log_likelihoods(code, y, variance):
    return 2 / variance * (y @ code.modulate(code.encode(all_messages(code))).conj().T).real


@pytest.mark.parametrize("text", ["II:m=3,q=2", "I:m=4,q=4,p=1", "ZRM:m=3,q=2,r=2"])
def test_llrs_are_exact_when_the_list_holds_the_code(text, rng):
    code = zrm.Code(text)
    trial = random_trial(code, 2, 50, rng)
    logs, ones = (
        log_likelihoods(code, trial.weighted, trial.noise_variance),
        all_messages(code).T == 1,
    )
    exact = np.array(
        [logsumexp(logs[:, one], axis=1) - logsumexp(logs[:, ~one], axis=1) for one in ones]
    ).T
    assert code.decode_soft(trial.weighted, trial.noise_variance) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(
    ("text", "ebn0_db"), [("II:m=4,q=4", 0), ("II:m=4,q=4", 4), ("standard", 3)]
)
def test_llrs_of_short_codes_are_nearly_exact(text, ebn0_db, rng):
    code = zrm.Code(text)
    trial = random_trial(code, ebn0_db, 40, rng)
    chances = softmax(
        log_likelihoods(code, trial.weighted, trial.noise_variance).astype(float), axis=1
    )
    messages = all_messages(code).astype(float)
    exact = np.log(chances @ messages) - np.log(chances @ (1 - messages))
    llrs = code.decode_soft(trial.weighted, trial.noise_variance)
    # A full list shares the unlisted words evenly between 0 and 1, which shrinks a large LLR.
    assert np.clip(llrs, -8, 8) == pytest.approx(np.clip(exact, -8, 8), abs=0.2, rel=0.15)


@pytest.mark.parametrize("text", ["II:m=4,q=4", "III:m=4,q=2,k=1"])
def test_listed_candidates_are_the_next_likeliest(text, rng):
    code = zrm.Code(text)
    trial = random_trial(code, 3, 30, rng)
    chances = softmax(log_likelihoods(code, trial.weighted, trial.noise_variance), axis=1)
    ranking = np.argsort(-chances, axis=1)[:, :4]
    listed, probabilities = code.decode_list(trial.weighted, trial.noise_variance, 4)
    assert np.array_equal(listed, all_messages(code)[ranking])
    assert probabilities == pytest.approx(np.take_along_axis(chances, ranking, 1), abs=0.02)


@pytest.mark.parametrize(
    ("text", "ebn0_db", "channel"),
    [
        ("standard", 0, "awgn"),
        ("standard", 2, "awgn"),
        ("standard", 3, "independent"),
        ("II:m=6,q=4", 1, "awgn"),
        ("III:m=6,q=8,k=2,p=3", 2.5, "awgn"),
        ("ZRM:m=6,q=4,r=2,p=1", 0.5, "awgn"),
        ("II:m=7,q=4", 0.5, "awgn"),
        # The rule for unlisted words was not fitted to these codes on these channels.
        ("II:m=5,q=8", 2, "echoes"),
        ("II:m=5,q=16", 8, "awgn"),
        ("III:m=5,q=16,k=1,p=3", 4, "echoes"),
        ("II:m=6,q=2,k=3,r=2", 2, "independent"),
        ("I:m=8,q=4", -1, "awgn"),
    ],
)
def test_predicted_errors_are_within_half_again_of_the_true(text, ebn0_db, channel, rng):
    code = zrm.Code(text)
    trial = random_trial(code, ebn0_db, 5000, rng, channel)
    llrs, reliability = code.decode_soft(
        trial.weighted, trial.noise_variance, return_reliability=True
    )
    wrong_words = (code.decode(trial.weighted) != trial.bits).any(axis=1)
    assert 1 / 1.5 < expit(-np.abs(llrs)).sum() / ((llrs > 0) != trial.bits).sum() < 1.5
    assert 1 / 1.5 < (1 - reliability).sum() / wrong_words.sum() < 1.5


def test_a_long_codes_doubtful_words_are_known_as_such(rng):
    code = zrm.Code("II:m=8,q=2")
    trial = random_trial(code, -0.5, 400, rng)
    llrs, reliability = code.decode_soft(
        trial.weighted, trial.noise_variance, return_reliability=True
    )
    assert 1 / 1.5 < (1 - reliability).sum() / ((llrs > 0) != trial.bits).any(axis=1).sum() < 1.5


def test_gr_fec_gains_from_the_blocks_llrs_as_they_are(rng):
    code, frame, variance = zrm.Code("standard"), 2034, 1.8
    bits = rng.integers(0, 2, (20, frame), dtype=np.uint8)
    coded = convolutional.encode(bits).ravel()
    order = rng.permutation(len(coded))
    y = code.modulate(code.encode(coded[order].reshape(-1, code.bits)))
    y += noise(rng, y.shape, variance)
    llrs = np.empty(len(coded))
    llrs[order] = run_chain(
        source_of(y, 32),
        zrm.soft_decoder(code, soft=True, noise_variance=variance),
        blocks.vector_sink_f(),
    ).data()

    def errors(soft):
        viterbi = fec.extended_decoder(convolutional.viterbi_decoder(frame), None, None, "11")
        decoded = run_chain(
            blocks.vector_source_f(soft.tolist()), viterbi, blocks.vector_sink_b()
        ).data()
        assert len(decoded) >= bits.size - frame
        return (decoded != bits.ravel()[: len(decoded)]).sum()

    assert 20 * errors(llrs) < errors(np.sign(llrs))
