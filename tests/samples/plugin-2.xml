<?xml version="1.0" ?>
<Integrator innerSteps="2" isCanonical="1" numParameters="2" rotation="exact" scheme="langevin" thermometer="force" thermostat="Langevin" type="RefinedIntegrator" version="2">
	<Program constraintTolerance="1e-05" integrationForceGroups="-1" kineticEnergyExpression="m*v*v/2" randomSeed="7" stepSize=".004" version="3">
		<GlobalVariables>
			<Variable name="temperature" value="300"/>
			<Variable name="collisionFrequency" value="10"/>
			<Variable name="refined_heatBathEnergy" value="0"/>
			<Variable name="refined_span" value="0"/>
		</GlobalVariables>
		<PerDofVariables/>
		<Computations/>
		<Functions/>
	</Program>
</Integrator>
