"""The Processing algorithms, and what they share: reading, writing, styles and reports.

An algorithm's file imports the statistics inside `execute`, so that QGIS starts without loading scipy.
"""
