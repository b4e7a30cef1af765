"""The one home of map styles: classes and colours, and their routes onto a layer."""
