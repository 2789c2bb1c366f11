"""The watched folder, whose files become uploads, and the page that lists all uploads."""
