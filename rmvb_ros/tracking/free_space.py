class FreeSpace:
    def __init__(self, config):
        pass

    def add(self, sweep):
        pass
