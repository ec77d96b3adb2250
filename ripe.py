def run(v):
    return {'cost': v['x'] ** 3 + 3 / v['x']}
