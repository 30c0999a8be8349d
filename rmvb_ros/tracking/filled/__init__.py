"""Objects whose points fill them, as the paper assumes and as radars roughly see them."""
