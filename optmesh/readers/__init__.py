"""Reading files, tables and graphs, and turning them into instances.

The modules fall into four groups.

Decoding
    ``text``, ``archive``, ``document``, ``yaml_text``, ``xml_text``, ``workbook``, ``table`` and
    ``rows`` turn bytes into text, plain values or the rows of a table. They also enforce the
    limits on the size of the input.

The files of optmesh, and tables that go with an instance
    ``instance_file``, ``result_file``, ``saved_table``, ``traffic`` and ``current``.

Instances that are built in code
    ``frames`` and ``graphs``, which both end in ``assembly``.

Importing an operator's file
    ``import_file`` runs these steps:

    1. A reader in ``maps`` lists the file's routers and links as they stand, in a ``RawMap``.
    2. ``cleaned_map`` repairs or leaves out what is defective, with the help of ``routers``,
       ``positions`` and ``links``. The outcome is a ``CleanedMap``.
    3. ``selection`` chooses the islands (connected components) to plan.
    4. ``defaults`` adds what the file does not state, and builds the instance.
    5. ``import_summary`` tells the user what the earlier steps did.

    Whatever depends on the kind of problem is declared in ``kinds``.
"""
