"""Typed scenarios and studies; nothing here imports anything heavy."""
