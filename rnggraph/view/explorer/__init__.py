"""The explorer: one interactive HTML page that shows the clusters at every (mpts, eps).

A `Graph` enters, and a self-contained HTML document leaves. The browser cuts the hierarchies
itself, so the page needs no server. Read in this order:

- page_view.py: `explore`, the checks of its arguments, and the assembly of the document.
- payload.py: the data that the page holds, and how it is compressed.
- page/: the HTML, CSS and JavaScript. Start with explorer.js, and then hierarchies.js.
"""
