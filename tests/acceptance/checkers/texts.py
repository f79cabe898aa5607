"""Breaking text into lines and words."""

from tests.acceptance.checkers.case import ONOFF, case, walk


def words(n, rng):
    return [
        dict(
            i=i,
            text="".join(rng.choices("etaoinshr", k=rng.randint(1, 10) * (1 if n > 20 else 2))),
            tokens=rng.randint(8, 60) * (1 if n > 20 else 4),
            cohesion=rng.randint(0, 100),
        )
        for i in range(n)
    ]


def lines_fit(words):
    width = -1
    for w in words:
        width += len(w.text) + 1
        if width > 60:
            return False
        if w.marked:
            width = -1
    return True


def raggedness(words):
    total, width = 0, -1
    for w in words:
        width += len(w.text) + 1
        if w.marked:
            total += (60 - width) ** 2
            width = -1
    return total


def _lines_step(w, r, m):
    w += len(r["text"]) + 1
    return None if w > 60 else (-1, (60 - w) ** 2) if m else (w, 0)


_lines_ref = lambda rows: walk(rows, ONOFF, -1, _lines_step)


def to_lines(words):
    lines, current = [], []
    for w in words:
        current.append(w.text)
        if w.marked:
            lines.append(" ".join(current))
            current = []
    lines.append(" ".join(current))
    return lines


def rendered_fit(words):
    return all(len(line) <= 60 for line in to_lines(words))


def rendered_badness(words):
    return sum((60 - len(line)) ** 2 for line in to_lines(words)[:-1])


VOCAB = {
    w: 30 - 4 * len(w) ** 2 // 3 + 5 * len(w)
    for w in "a at ate tea eat team me meat mate the them theme he hem ham heat hat math am".split()
}


def letters(n, rng):
    text = "".join(rng.choices(sorted(VOCAB), k=n))[:n]
    return [dict(i=i, char=c) for i, c in enumerate(text)]


def segmentation_cost(chars):
    cost, word = 0, ""
    for c in chars:
        word += c.char
        if c.marked:
            cost += VOCAB.get(word, 50 * len(word))
            word = ""
    return cost + 50 * len(word)


def _segment_ref(rows):
    text, best = "".join(r["char"] for r in rows), [0]
    for j in range(1, len(text) + 1):
        best.append(
            min(best[i] + VOCAB.get(text[i:j], 50 * (j - i)) for i in range(max(0, j - 5), j))
        )
    return best[-1]


CASES = [
    case(
        "text_line_breaks",
        "text",
        words,
        2000,
        11,
        minimize=raggedness,
        subject_to=[lines_fit],
        ref=_lines_ref,
    ),
    case(
        "text_lines_rendered",
        "text",
        words,
        200,
        11,
        minimize=rendered_badness,
        subject_to=[rendered_fit],
        ref=_lines_ref,
    ),
    case(
        "text_word_segment", "text", letters, 672, 11, minimize=segmentation_cost, ref=_segment_ref
    ),
]
