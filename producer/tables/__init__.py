"""Files as people save them: archives, delimited text, workbooks, and output that stays text."""
