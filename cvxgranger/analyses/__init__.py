"""Work that takes many fits, or starts from a finished one."""
