"""R itself: starting it, calling it, and its pinned packages."""
