"""Speed and memory, as ratios from one run. Run them with: make bench"""
