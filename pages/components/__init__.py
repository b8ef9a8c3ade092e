"""What the pages share: the shell, the side panel, background jobs and the state in the URL."""
