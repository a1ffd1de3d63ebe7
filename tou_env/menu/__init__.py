"""From prices to the menu, the one compiled form that every episode runs from."""
