"""Reading files, tables and graphs, and turning them into instances.

The modules fall into four groups.

Decoding
    ``text``, ``code_pages``, ``archive``, ``document``, ``yaml_text``, ``xml_text``, ``workbook``,
    ``table`` and ``rows`` turn bytes into text, plain values or the rows of a table. They also
    enforce the limits on the size of the input. ``column_names`` reads a table's headers,
    ``quantities`` its numbers, and ``router_finder`` the names of its routers.

The files of optmesh, and tables that go with an instance
    ``instance_file``, ``result_file``, ``saved_table``, ``traffic``, ``current`` and
    ``decisions_file``.

Instances that are built in code
    ``frames`` and ``graphs``, which both end in ``assembly``.

Importing an operator's file
    ``import_file`` runs these steps:

    1. The readers in ``maps`` list the routers and links of all files as they stand, in a
       ``RawMap``. They hand over words and unread attributes without judging them.
    2. ``cleaned_map`` repairs or leaves out what is defective, with the help of ``routers``,
       ``positions`` and ``links``. ``words`` says what a status, a type or a folder means, and
       ``link_quality`` what a cost means. The outcome is a ``CleanedMap``, which also keeps what
       the files say about radios, in the records of ``hardware`` and ``link_listing``.
    3. ``selection`` chooses the islands (connected components) to plan.
    4. ``defaults`` adds what the file does not state, and builds the instance.
    5. ``import_summary`` tells the user what the earlier steps did, with the warnings of
       ``plausibility`` and ``radio_warnings``.

    Whatever depends on the kind of problem is declared in ``kinds``, with the shared lines of
    ``problem_assumptions``. The deployment problem plans the radios that the routers really have,
    so ``deployment`` infers them after step 2, and takes the place of step 4. For a plan with a
    budget, ``candidates`` then adds things to buy.
"""
