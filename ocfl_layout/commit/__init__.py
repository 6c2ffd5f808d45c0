"""The commit protocol: stage a version, commit it in one step, and roll it forward."""
