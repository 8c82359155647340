"""BfCS-wVN, the published cuckoo search for objectives that change."""
