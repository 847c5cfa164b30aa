<?xml version="1.0" ?>
<Integrator hasOwnInertia="1" innerSteps="3" isCanonical="1" maxTemperature="405" numParameters="2" rescue="1" rotation="exact" scheme="langevin" thermometer="force" thermostat="LongStep" type="RefinedIntegrator" version="4">
	<Program constraintTolerance="1e-05" integrationForceGroups="-1" kineticEnergyExpression="m*v*v/2" randomSeed="0" stepSize=".01" version="3">
		<GlobalVariables>
			<Variable name="temperature" value="300"/>
			<Variable name="collisionFrequency" value="1"/>
			<Variable name="refined_heatBathEnergy" value="0"/>
			<Variable name="refined_span" value="0"/>
		</GlobalVariables>
		<PerDofVariables/>
		<Computations/>
		<Functions/>
	</Program>
</Integrator>
