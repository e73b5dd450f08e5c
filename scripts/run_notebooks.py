"""Execute the notebooks with this Python. With --save, store their new outputs."""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

for path in sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=1800, record_timing=False)
        client.km = client.create_kernel_manager()
        # The installed kernel may name another Python.
        client.km.kernel_spec.argv[0] = sys.executable
        client.execute(cwd=folder, cleanup_kc=True)
    if "--save" in sys.argv:
        nbformat.write(notebook, path)
    print(f"{path.name} ran.")
