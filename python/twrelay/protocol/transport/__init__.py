"""What a payload carries: files, PDUs and test data, their retransmission and their rate."""
