def measured_hitting(design, rough=False):
    raise NotImplementedError
