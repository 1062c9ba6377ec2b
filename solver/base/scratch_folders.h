// Where passing files go, and how they are cleared away.
#pragma once

// TMPDIR, or else /tmp.
const char *temporary_folder(void);

// A folder and all in it, following no link.
void remove_tree(const char *path);
