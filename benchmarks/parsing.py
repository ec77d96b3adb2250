"""The time to parse a deck against its size, for each way in which a deck can grow."""

from functools import partial

from measuring import interleaved, verdict

from hopspy.deck.syntax.parser import parse
from hopspy.parameters import Diagnostics

SMALL, FACTOR, ROUNDS = 1000, 16, 5
MOST_GROWTH = 1.5  # of the time per byte; it would be FACTOR if the time were quadratic

SHAPES = {
    "parameters": lambda n: "".join(f'"Name {i:06}" double 1.5e-3\n' for i in range(n)),
    "sublists": lambda n: "".join(f'@ "Citizen {i:06}"\n@@\n' for i in range(n)),
    "one vector": lambda n: f'"Scaling" vector {20 * n}' + " 1.5e-3" * 20 * n,
    "one matrix": lambda n: f'"Inequality Matrix" matrix {n} 20\n' + ("1.5e-3 " * 20 + "\n") * n,
    "bad lines": lambda n: "".join(f'"Name {i:06} double 1.5e-3\n' for i in range(n)),
}


def main() -> None:
    print("shape         small deck          large deck   growth of time per byte")
    for name, shape in SHAPES.items():
        texts = shape(SMALL), shape(FACTOR * SMALL)
        actions = [partial(parse, text, "deck", Diagnostics()) for text in texts]
        small, large = map(min, interleaved([*actions], ROUNDS))
        growth = (large / len(texts[1])) / (small / len(texts[0]))
        print(
            f"{name:10} {len(texts[0]) // 1000:4} kB {1e3 * small:4.0f} ms"
            f"   {len(texts[1]) // 1000:5} kB {1e3 * large:5.0f} ms"
            f"   {growth:.2f}: {verdict(growth <= MOST_GROWTH)}"
        )


if __name__ == "__main__":
    main()
