"""Reading how far a checkpoint has come, so that the recorder can prove what it covers."""

import json
import struct

# Each role in `auto` with the method that fills it, by their stored names.
AUTO_STAGES = {
    *("opening-region", "opening-kriging", "scout-region", "refine-region", "switch-region"),
    *("nudge-flights", "flights-flights", "evolution-evolution"),
    *("polish-strategy", "wide-strategy", "narrow-strategy"),
}
_METHODS = {stage.split("-")[1] for stage in AUTO_STAGES}


def header_of(stored):
    """Stored bytes are a checksum, the length of a JSON header, the header, and arrays."""
    (length,) = struct.unpack_from("<I", stored, 4)
    return json.loads(stored[8 : 8 + length])


def stage_of(checkpoint):
    """The stage of `auto`, or None before the first."""
    if (state := header_of(checkpoint)["boundary"]["state"]) is None:
        return None
    (method,) = [name for name in _METHODS if state[name] is not None]
    return f"{state['role']}-{method}"


def is_mid_generation(checkpoint):
    """Some batches of the generation are told, and recovery has to replay them."""
    return bool(header_of(checkpoint)["counts"])


def pick(checkpoints):
    """The index of one in the later half, which is mid-generation if any there is."""
    later = range(len(checkpoints) // 2, len(checkpoints))
    return next((index for index in later if is_mid_generation(checkpoints[index])), later[0])


def first_stretches(checkpoints):
    """For each stage in a run of `auto`, the indices of the first time that it ran."""
    stretches = {}
    for index, checkpoint in enumerate(checkpoints):
        if stage := stage_of(checkpoint):
            indices = stretches.setdefault(stage, [])
            if not indices or indices[-1] == index - 1:
                indices.append(index)
    return stretches
