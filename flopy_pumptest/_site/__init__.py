"""The description of a site: ground, wells, tests and readings. Only this package sees a site's private parts."""
