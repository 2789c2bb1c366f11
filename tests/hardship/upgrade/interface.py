"""What a version offers to programs and requires of them, and what a later one has broken."""

from dataclasses import dataclass, field


@dataclass
class Interface:
    """Each entry is a path of words, such as ("command ingest", "--times", "clock")."""

    offered: set = field(default_factory=set)
    required: set = field(default_factory=set)

    def add(self, *path, required=False):
        self.offered.update(path[:end] for end in range(1, len(path) + 1))
        if required:
            self.required.add(path)

    def broken_in(self, later):
        """Names what is gone, but not its parts. Something new may require what it likes."""
        gone = self.offered - later.offered
        required = later.required - self.required
        return sorted(
            [f"gone: {' > '.join(path)}" for path in gone if path[:-1] not in gone]
            + [
                f"now required: {' > '.join(path)}"
                for path in required
                if path[:-1] in self.offered
            ]
        )
