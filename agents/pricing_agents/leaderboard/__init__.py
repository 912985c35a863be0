"""The leaderboard: measured one id at a time, stored as JSON, and rendered as Markdown."""
