"""The fields whose stored name differs from their name in the code.

A stored name is part of the format and never changes. To rename a field of a stored dataclass,
add it here, under its class's name: {name in the code: stored name}.
"""

STORED_NAMES: dict[str, dict[str, str]] = {
    "Archive": {"previous": "anchors", "improving": "rising", "converged": "settled"},
    "AutoState": {
        "incumbent": "record",
        "noise_handler": "referee",
        "trust_region": "region",
        "bayesian": "kriging",
        "cmaes": "strategy",
        "coordinate_search": "flights",
        "jso": "evolution",
        "global_population": "wide_population",
        "trust_region_converged": "descents_converge",
        "coordinates_searched_at": "flown_from",
    },
    "BayesianRun": {"predicted_best": "leader"},
    "ChangeDetector": {"sensor": "landmark", "noise": "jitter", "varied": "wavered"},
    "CmaesRun": {
        "distribution": "gaussian",
        "categories": "choices",
        "window": "stretch",
        "averaged_mean": "settled_mean",
        "score_to_beat": "rival",
        "rank_noise": "blur",
    },
    "CmaesState": {"incumbent": "record", "run": "strategy"},
    "CoordinateSearch": {
        "short_scales": "short_reach",
        "combined": "joined",
        "separable_value": "additive_value",
        "steps": "flown",
        "jumped_at": "landed_at",
    },
    "Distribution": {"condition": "elongation"},
    "JsoRun": {"population": "nests"},
    "JsoState": {"incumbent": "record", "run": "evolution"},
    "Kernel": {"step_sizes": "strides", "last_gradient": "slopes"},
    "NoiseHandler": {"answer": "champion", "compared_at": "last_match"},
    "TrackerState": {"archive": "summits", "detector": "watch", "local_rounds": "climbs_in_a_row"},
    "TrustRegionState": {"incumbent": "record", "unconstrained": "region"},
    # Not "status", which a running 0.1.0 server would take for its own.
    "SessionState": {"status": "progress"},
}
