# pymoo's variation operators, at any of their settings.
