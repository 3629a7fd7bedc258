import random

import pytest

import fleetcover

SCENARIO = fleetcover.generate(12, variant="multisensor")


@pytest.mark.parametrize("kind", ["scenario", "plan"])
def test_no_flipped_bit_and_no_block_of_zeros_goes_unnoticed(tmp_path, kind):
    what, load = SCENARIO, fleetcover.load
    if kind == "plan":
        what, load = fleetcover.solve(SCENARIO, budget=3), fleetcover.load_plan
    fleetcover.save(what, path := tmp_path / "a.msgpack")
    load(path)
    whole, chance = path.read_bytes(), random.Random(0)
    ends = [*range(-20, 20)] * 8
    for number, at in enumerate(ends + chance.choices(range(len(whole)), k=300)):
        flipped, zeroed = bytearray(whole), bytearray(whole)
        flipped[at] ^= 1 << number // 40 % 8
        start = at % len(whole)
        zeroed[start : start + 64] = bytes(len(whole[start : start + 64]))
        for content in {bytes(flipped), bytes(zeroed)} - {whole}:
            path.write_bytes(content)
            with pytest.raises(fleetcover.InputError, match=r"a\.msgpack"):
                load(path)
