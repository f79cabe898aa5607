"""Answers for people: pages, pictures and marked tables."""
