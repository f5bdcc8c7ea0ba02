"""Problems on chapters 3 to 5."""

import numpy as np

from .problem import Answer, Problem, Rng, pick


def training(rng: Rng) -> Problem:
    I, J, M, N = (
        pick(rng, 5, 12) ** 2,
        pick(rng, 5, 11, 2) ** 2,
        pick(rng, 2, 5),
        pick(rng, 2, 4, 2),
    )
    moves = -(-J // N)
    return Problem(
        f"The first stage moves one transmit antenna over {I} probes, and {N} receive antennas "
        f"listen. The second moves those {N} over {J} probes, while {M} fixed transmit antennas "
        "send orthogonal pilots. (a) How many pilot symbols do both stages take? (b) How many "
        "entries have the two tensors together?",
        f"The first stage takes {I} symbols. The second takes {moves} moves, the last of them not "
        f"full, and {M} symbols at each, which makes {I + M * moves} in all. The tensors have "
        f"{I} × {N} + {J} × {M} = {I * N + J * M} entries.",
        {"I": I, "J": J, "M": M, "N": N},
        [Answer(I + M * moves, "pilots"), Answer(I * N + J * M)],
    )


def kronecker(rng: Rng) -> Problem:
    ny, ix, iy = pick(rng, 4, 7), pick(rng, 1, 3), pick(rng, 1, 3)
    x_deg, y_deg, entry = pick(rng, 15, 55, 5), pick(rng, 10, 50, 5), ix * ny + iy
    return Problem(
        f"A patch has 4 probes along x and {ny} along y. The vectors p and q of those lengths "
        f"begin with 1, and their phases rise by {x_deg}° and {y_deg}° an entry. Count entries "
        f"from 0. (a) Which entry of p goes into entry {entry} of p ⊗ q? (b) What is the phase "
        "there, from 0° to 360°?",
        f"The second factor runs fastest, and {entry} = {ix} × {ny} + {iy}. So the entry is "
        f"p[{ix}] q[{iy}], whose phase is {ix * x_deg + iy * y_deg}°.",
        {"ny": ny, "x_deg": x_deg, "y_deg": y_deg, "entry": entry},
        [Answer(ix, marks=1), Answer(ix * x_deg + iy * y_deg, "degrees", 0.5)],
    )


def one_entry(rng: Rng) -> Problem:
    a, b, c = (rng.choice([-3, -2, -1, 1, 2, 3], (2, 2)) for _ in range(3))
    terms, fibre = a[1] * b[0] * c[1], a @ (b[0] * c[1])
    return Problem(
        f"A tensor of two terms has the factors A = {a.tolist()}, B = {b.tolist()} and C = "
        f"{c.tolist()}, written row by row. Count from 0. (a) What is its entry (1, 0, 1)? (b) "
        "What is the squared length of the fibre (:, 0, 1)?",
        f"Multiply row 1 of A, row 0 of B and row 1 of C entry by entry, which gives "
        f"{terms.tolist()}, with the sum {terms.sum()}. Row 0 of A gives {fibre[0]} in the same "
        f"way, so the squared length is {fibre @ fibre}.",
        {"factors": [a, b, c]},
        [Answer(terms.sum()), Answer(fibre @ fibre)],
    )


def unfolding(rng: Rng) -> Problem:
    I, J, K, R = pick(rng, 8, 20), pick(rng, 6, 15), pick(rng, 2, 3), pick(rng, 4, 5)
    return Problem(
        f"A tensor of shape {I} × {J} × {K} has {R} terms, and its factors are in general "
        f"position. (a) How many columns has the unfolding with {I} rows? What is the rank of "
        f"(b) that unfolding, and (c) the one with {K} rows?",
        f"The first is A, {I} × {R}, times the transposed Khatri-Rao product of the others, which "
        f"is {J * K} × {R}. So it has {J * K} columns and the rank {R}. The last has only {K} "
        f"rows, so its rank is {K}, and does not show the number of terms.",
        {"shape": (I, J, K), "R": R},
        [Answer(J * K, marks=1), Answer(R, marks=1), Answer(K)],
    )


def als_step(rng: Rng) -> Problem:
    X, b, c = (
        rng.integers(-4, 7, (2, 2, 2)),
        np.array([1, pick(rng, 1, 3)]),
        np.array([pick(rng, 1, 2), -1]),
    )
    sums, gram = np.einsum("ijk,j,k", X, b, c), (b @ b) * (c @ c)
    return Problem(
        f"A real tensor has the slices X[0] = {X[0].tolist()} and X[1] = {X[1].tolist()}, written "
        f"row by row. ALS fits one term a ∘ b ∘ c, and holds b = {b.tolist()} and c = "
        f"{c.tolist()}. What are the new (a) a[0] and (b) a[1]?",
        f"Each entry is bᵀ X[i] c, which is {sums[0]} and {sums[1]}, over |b|² |c|² = {gram}. That "
        f"gives {sums[0] / gram:z.3f} and {sums[1] / gram:z.3f}.",
        {"X": X, "b": b, "c": c},
        [Answer(each / gram, "", 0.01) for each in sums],
    )


def gram_matrix(rng: Rng) -> Problem:
    p, q = pick(rng, 0.8, 0.98, 0.02), pick(rng, 0.5, 0.9, 0.05)
    ratio = (1 + p * q) / (1 - p * q)
    return Problem(
        f"The factors B and C each have two real columns of length 1, whose inner products are {p} "
        f"in B and {q} in C. The update of A inverts a 2 × 2 matrix. (a) What is its off-diagonal "
        "entry? (b) What is the ratio of its larger eigenvalue to its smaller?",
        f"It is the Hadamard product of the two Gram matrices, with 1 on the diagonal and {p} × "
        f"{q} = {p * q:.3f} off it. The eigenvalues are 1 ± {p * q:.3f}, in the ratio {ratio:.2f}.",
        {"p": p, "q": q},
        [Answer(p * q, "", 0.005), Answer(ratio, "", 0.02 * ratio)],
    )


def noise_floor(rng: Rng) -> Problem:
    I, J, K, R = pick(rng, 6, 10), pick(rng, 5, 9), pick(rng, 3, 5), pick(rng, 2, 3)
    unknowns = R * (I + J + K - 2)
    left = (I * J * K - unknowns) / 100
    return Problem(
        f"A complex tensor of shape {I} × {J} × {K} holds {R} strong terms, and noise of variance "
        "0.01 in each entry. (a) How many complex unknowns has the model, once the scalings are "
        "removed? (b) Each unknown absorbs one entry's noise. What sum of squares should a good "
        "fit leave?",
        f"Each term has {I} + {J} + {K} entries, less two scalings, which makes {unknowns}. The "
        f"fit leaves ({I * J * K} − {unknowns}) × 0.01 = {left:.2f}.",
        {"shape": (I, J, K), "R": R},
        [Answer(unknowns), Answer(left, "", 0.005)],
    )


def jennrich(rng: Rng) -> Problem:
    A, B = np.array([[1, 1], [pick(rng, 2, 3), -1]]), np.array([[1, 0], [pick(rng, 0, 1), 1]])
    ratios = pick(rng, 2, 5), pick(rng, -3, -1)
    first, second = A * ratios @ B.T, A @ B.T
    return Problem(
        f"A real tensor of two terms has the slices S = {first.tolist()} and T = "
        f"{second.tolist()} along its last axis, written row by row. (a) What is the larger "
        "eigenvalue of S T⁻¹? (b) Its eigenvector is a column of the first factor. If that column "
        "begins with 1, what is its second entry?",
        f"Each slice is A D Bᵀ for a diagonal D, so B cancels, and S T⁻¹ = "
        f"{np.rint(first @ np.linalg.inv(second) * np.linalg.det(A)).astype(int).tolist()} / "
        f"({np.linalg.det(A):.0f}). Its eigenvalues are {ratios[0]} and {ratios[1]}, and the first "
        f"has the eigenvector (1, {A[1, 0]}).",
        {"first": first, "second": second},
        [Answer(ratios[0], "", 0.01, 3), Answer(A[1, 0], "", 0.01)],
    )


def kruskal(rng: Rng) -> Problem:
    I, J, K = pick(rng, 4, 7), pick(rng, 8, 12), pick(rng, 2, 4)
    rank = max(R for R in range(2, 30) if sum(min(n, R) for n in (I, J, K)) >= 2 * R + 2)
    return Problem(
        f"A stage has {I} × {J} probes and {K} fixed antennas, and its paths are in general "
        "position. (a) Up to how many paths does Kruskal's condition prove the decomposition "
        "unique? (b) How many complex unknowns has a CP model of that rank, once the scalings are "
        "removed?",
        f"Each k-rank is the lesser of R and the factor's number of rows, and they must sum to "
        f"2R + 2 or more. That holds up to R = {rank}. Each term has {I} + {J} + {K} − 2 unknowns, "
        f"which makes {rank * (I + J + K - 2)}.",
        {"shape": (I, J, K)},
        [Answer(rank, marks=3), Answer(rank * (I + J + K - 2))],
    )


def shared_cosine(rng: Rng) -> Problem:
    side, K, R = pick(rng, 8, 12), pick(rng, 2, 4), pick(rng, 4, 7)
    return Problem(
        f"A stage has {side} × {side} probes, {K} fixed antennas and {R} paths. Two paths share "
        "their cosine along x, and all else is in general position. (a) What is the sum of the "
        "three k-ranks? (b) By how much does it fall short of Kruskal's condition?",
        f"Two equal columns give the x factor a k-rank of 1. The others have {R} and {K}, so the "
        f"sum is {1 + R + K}. The condition asks for {2 * R + 2}, which is {R + 1 - K} more.",
        {"side": side, "K": K, "R": R},
        [Answer(1 + R + K, marks=3), Answer(R + 1 - K, marks=1)],
    )


def least_patch(rng: Rng) -> Problem:
    R, K = pick(rng, 7, 16), pick(rng, 3, 6)
    side = -(-(2 * R + 2 - K) // 2)
    return Problem(
        f"A stage has {K} fixed antennas, and {R} paths in general position. What is the side, in "
        "probes, of the smallest square patch that meets Kruskal's condition?",
        f"A side n of at most {R} gives k-ranks that sum to 2n + {K}. That must reach "
        f"{2 * R + 2}, so n is at least {side}.",
        {"R": R, "K": K},
        [Answer(side, "probes", marks=3)],
    )


def scalings(rng: Rng) -> Problem:
    p, q = pick(rng, 2, 5), pick(rng, 0.2, 0.8, 0.1)
    alpha, beta = pick(rng, 20, 120, 10), pick(rng, -15, 45, 10)
    return Problem(
        f"Two runs of ALS find the same term a ∘ b ∘ c. In the second, a is {p} times as long and "
        f"turned by {alpha}°, and b is {q} times as long and turned by {beta}°. (a) How many times "
        "as long is c? (b) By what angle, from -180° to 180°, is it turned?",
        f"The three factors must multiply to 1. So c is 1 / ({p} × {q}) = {1 / (p * q):.3f} times "
        f"as long, and turned by {-alpha - beta}°. No phase step along a column changes.",
        {"p": p, "q": q, "alpha": alpha, "beta": beta},
        [Answer(1 / (p * q), "", 0.01, 1), Answer(-alpha - beta, "degrees", 0.5, 1)],
    )
