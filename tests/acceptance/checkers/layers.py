"""The layers of a neural network."""

from tests.acceptance.checkers.case import case, walk


def layers(n, rng):
    return [
        dict(
            i=i,
            flops=rng.randint(5, 60),
            sensitivity=rng.randint(1, 200),
            act=rng.randint(20, 400),
            recompute=rng.randint(3, 90),
        )
        for i in range(n)
    ]


ERROR = {16: 0, 8: 1, 4: 16}


def quantisation_error(layers):
    return sum(l.sensitivity * ERROR[l.mark] for l in layers)


def bitwidth_args(rows):
    budget = 8 * sum(r["flops"] for r in rows)

    def latency_ok(layers):
        latency, previous = 0, None
        for l in layers:
            latency += l.flops * l.mark
            if previous is not None and previous != l.mark:
                latency += l.act // 10
            previous = l.mark
        return latency <= budget - 20 and layers[0].mark >= 8 and layers[-1].mark >= 8

    return dict(minimize=quantisation_error, subject_to=[latency_ok], marks=[16, 8, 4])


def _bits_ref(rows):
    budget = 8 * sum(r["flops"] for r in rows) - 20

    def step(state, r, m):
        t = state[1] + r["flops"] * m + (r["act"] // 10 if state[0] not in (None, m) else 0)
        return (
            None
            if t > budget or (m == 4 and r["i"] in (0, len(rows) - 1))
            else ((m, t), r["sensitivity"] * ERROR[m])
        )

    return walk(rows, (16, 8, 4), (None, 0), step)


def checkpoint_args(rows):
    budget = sum(r["act"] for r in rows) * (2 if len(rows) < 20 else 1) // 3

    def fits_in_memory(layers):
        stored = segment = worst = 0
        for l in layers:
            if l.marked:
                stored += l.act
                segment = 0
            else:
                segment += l.act
                worst = max(worst, segment)
        return stored + worst <= budget

    return dict(maximize="recompute", subject_to=[fits_in_memory])


CASES = [
    case("nn_bitwidth", "networks", layers, 96, 8, bitwidth_args, ref=_bits_ref),
    case("nn_checkpoint_budget", "networks", layers, 96, 11, checkpoint_args),
]
