"""What every part needs: units, size limits, the checks of what users type, their text, and progress."""
